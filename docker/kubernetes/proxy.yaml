apiVersion: v1
kind: Service
metadata:
  name: hecsd
spec:
  selector: {app: hecsd-proxy}
  ports: [{name: http, port: 8437}]
---
# Proxies hold no state, and all hash a complex to the same daemon.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: hecsd-proxy
spec:
  replicas: 2
  selector:
    matchLabels: {app: hecsd-proxy}
  template:
    metadata:
      labels: {app: hecsd-proxy}
    spec:
      enableServiceLinks: false
      automountServiceAccountToken: false
      # The image stops on SIGUSR1, which lets open requests end. It outlasts the daemons' grace.
      terminationGracePeriodSeconds: 45
      securityContext:
        runAsNonRoot: true
        runAsUser: 99
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: haproxy
          image: haproxy:2.6
          env:
            - {name: WORKERS, value: "4"}
            - {name: FOLLOW_DNS, value: "1"}
            # One line for each replica, in full, since FOLLOW_DNS uses no search domains.
            - name: NAMESPACE
              valueFrom: {fieldRef: {fieldPath: metadata.namespace}}
            - {name: DAEMONS, value: "hecsd-daemons.$(NAMESPACE).svc.cluster.local:8437"}
            - {name: DAEMON_1, value: "hecsd-0.$(DAEMONS)"}
            - {name: DAEMON_2, value: "hecsd-1.$(DAEMONS)"}
            - {name: DAEMON_3, value: "hecsd-2.$(DAEMONS)"}
          ports: [{name: http, containerPort: 8437}]
          # Until the service has stopped sending it new connections.
          lifecycle:
            preStop: {exec: {command: [sleep, "5"]}}
          readinessProbe:
            httpGet: {path: /readyz, port: http}
          livenessProbe:
            tcpSocket: {port: http}
          resources:
            requests: {cpu: 250m, memory: 256Mi}
            limits: {cpu: "2", memory: 2Gi}
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: configuration, mountPath: /usr/local/etc/haproxy, readOnly: true}
      volumes:
        - {name: configuration, configMap: {name: hecsd-proxy}}
