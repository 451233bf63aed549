apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: hecsd-data
spec:
  accessModes: [ReadWriteMany]
  resources:
    requests: {storage: 50Gi}
---
# Gives each daemon a lasting name. The proxy checks readiness itself.
apiVersion: v1
kind: Service
metadata:
  name: hecsd-daemons
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {app: hecsd-daemon}
  ports: [{name: http, port: 8437}]
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: hecsd
spec:
  serviceName: hecsd-daemons
  replicas: 3
  # Time for the proxy to find a restarted daemon's new address before the next one stops.
  minReadySeconds: 35
  selector:
    matchLabels: {app: hecsd-daemon}
  template:
    metadata:
      labels: {app: hecsd-daemon}
    spec:
      enableServiceLinks: false
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: 40
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: hecsd
          image: hecsd
          env:
            - {name: HECSD_API_KEYS, value: /run/secrets/hecsd/keys}
            - {name: HECSD_DRAIN_DELAY, value: "3"}
          ports: [{name: http, containerPort: 8437}]
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 2
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
          # The limits set the defaults of --workers and --max-memory.
          resources:
            limits: {cpu: "4", memory: 8Gi}
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: data, mountPath: /data}
            - {name: keys, mountPath: /run/secrets/hecsd, readOnly: true}
            - {name: spool, mountPath: /tmp}
      volumes:
        - {name: data, persistentVolumeClaim: {claimName: hecsd-data}}
        - {name: keys, secret: {secretName: hecsd-keys}}
        - {name: spool, emptyDir: {}}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: hecsd-daemons
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app: hecsd-daemon}
