apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: gridbill
labels:
  - pairs: {app.kubernetes.io/part-of: gridbill}
    includeTemplates: true
resources:
  - ../../infra/nats
  - namespace.yaml
  - nats.yaml
  - services.yaml
  - web.yaml
  - jobs.yaml
  - budgets.yaml
  - network.yaml
configMapGenerator:
  - name: settings
    literals:
      - GRIDBILL_NATS_URL=tls://nats-0.nats:4222
      - GRIDBILL_NATS_CA=/etc/gridbill/ca.crt
      - GRIDBILL_DATA=/data
patches:
  - path: patches/pod.yaml
    target: {kind: StatefulSet|Deployment|Job, labelSelector: "app.kubernetes.io/component in (service, web, job)"}
  - path: patches/serving.yaml
    target: {kind: StatefulSet|Deployment, labelSelector: "app.kubernetes.io/component in (service, web)"}
  - path: patches/stateful.yaml
    target: {kind: StatefulSet, labelSelector: app.kubernetes.io/component=service}
  - path: patches/scheduled.yaml
    target: {kind: CronJob}
