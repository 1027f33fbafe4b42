# One of everything, and one copy of the log: it survives restarts, but the loss of that volume means a restore.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: gridbill
resources: [../../base]
configMapGenerator:
  - name: settings
    behavior: merge
    literals:
      - GRIDBILL_PARTITIONS=4
      - GRIDBILL_REPLICAS=1
