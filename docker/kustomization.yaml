# kubectl apply -k docker. Write docker/secrets/keys first, and name your registry's image below.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - kubernetes/daemons.yaml
  - kubernetes/proxy.yaml
images:
  - name: hecsd
    newName: hecsd
    newTag: 1.1.0
configMapGenerator:
  - name: hecsd-proxy
    files: [proxy/haproxy.cfg, proxy/jobs.lua]
secretGenerator:
  - name: hecsd-keys
    files: [secrets/keys]
