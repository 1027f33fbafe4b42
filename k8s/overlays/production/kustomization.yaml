# Three NATS servers on three nodes, three copies of each stream, and two replicas of all but reporting.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: gridbill
resources: [../../base]
configMapGenerator:
  - name: settings
    behavior: merge
    literals:
      - GRIDBILL_NATS_URL=tls://nats-0.nats:4222,tls://nats-1.nats:4222,tls://nats-2.nats:4222
      - GRIDBILL_PARTITIONS=8
      - GRIDBILL_REPLICAS=3
      - OTEL_EXPORTER_OTLP_ENDPOINT=http://otel-collector.monitoring:4318
replicas:
  - {name: nats, count: 3}
  - {name: web, count: 2}
  - {name: accounts, count: 2}
  - {name: ingest, count: 2}
  - {name: demand, count: 2}
  - {name: pricing, count: 2}
  - {name: credit, count: 2}
  - {name: invoicing, count: 2}
patches:
  - path: nats.yaml
  - path: large.yaml
    target: {kind: StatefulSet, name: ingest|reporting}
  - target: {kind: StatefulSet, name: nats|ingest|reporting}
    patch: |
      - {op: replace, path: /spec/volumeClaimTemplates/0/spec/resources/requests/storage, value: 200Gi}
  - target: {kind: PersistentVolumeClaim, name: backups}
    patch: |
      - {op: replace, path: /spec/resources/requests/storage, value: 500Gi}
