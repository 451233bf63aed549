# One daemon. Write docker/secrets/keys first; docs/deployment.md says how.
name: hecsd

services:
  hecsd:
    image: hecsd
    build:
      context: ..
      dockerfile: docker/Dockerfile
    ports: ["${PUBLISH:-127.0.0.1:8437}:8437"]
    environment:
      HECSD_API_KEYS: /run/secrets/keys
    secrets: [keys]
    volumes: ["data:/data"]
    mem_limit: ${MEMORY:-4g}
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    stop_grace_period: 40s
    restart: unless-stopped

volumes:
  data:

secrets:
  keys:
    file: secrets/keys
