# Three daemons with one data directory, behind HAProxy. Write docker/secrets/keys first.
name: hecsd

x-daemon: &daemon
  image: hecsd
  pull_policy: never
  environment:
    HECSD_API_KEYS: /run/secrets/keys
    HECSD_DRAIN_DELAY: "3"
  secrets: [keys]
  volumes: ["data:/data"]
  mem_limit: ${MEMORY:-4g}
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  stop_grace_period: 40s
  # Services stop in the reverse order, so the proxy passes on the daemons' last answers.
  depends_on: [proxy]
  restart: unless-stopped

services:
  daemon1:
    <<: *daemon
    build:
      context: ..
      dockerfile: docker/Dockerfile
  daemon2: *daemon
  daemon3: *daemon

  proxy:
    image: haproxy:2.6
    ports: ["${PUBLISH:-127.0.0.1:8437}:8437"]
    environment:
      FOLLOW_DNS: "1"
      DAEMON_1: daemon1:8437
      DAEMON_2: daemon2:8437
      DAEMON_3: daemon3:8437
    volumes: ["./proxy:/usr/local/etc/haproxy:ro"]
    stop_signal: SIGUSR1
    stop_grace_period: 45s
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    restart: unless-stopped

volumes:
  data:

secrets:
  keys:
    file: secrets/keys
