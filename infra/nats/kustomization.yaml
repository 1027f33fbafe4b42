# Lets k8s/ use these very files. A change to one of them restarts the servers, one at a time.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
configMapGenerator:
  - name: nats
    files: [server.conf, cluster.conf, accounts.conf]
