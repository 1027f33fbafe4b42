# A node is drained one replica at a time. For NATS that keeps a quorum of two.
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {name: nats}
spec: {maxUnavailable: 1, selector: {matchLabels: {app.kubernetes.io/name: nats}}}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {name: web}
spec: {maxUnavailable: 1, selector: {matchLabels: {app.kubernetes.io/name: web}}}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {name: accounts}
spec: {maxUnavailable: 1, selector: {matchLabels: {app.kubernetes.io/name: accounts}}}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {name: ingest}
spec: {maxUnavailable: 1, selector: {matchLabels: {app.kubernetes.io/name: ingest}}}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {name: demand}
spec: {maxUnavailable: 1, selector: {matchLabels: {app.kubernetes.io/name: demand}}}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {name: pricing}
spec: {maxUnavailable: 1, selector: {matchLabels: {app.kubernetes.io/name: pricing}}}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {name: credit}
spec: {maxUnavailable: 1, selector: {matchLabels: {app.kubernetes.io/name: credit}}}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {name: invoicing}
spec: {maxUnavailable: 1, selector: {matchLabels: {app.kubernetes.io/name: invoicing}}}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {name: reporting}
spec: {maxUnavailable: 1, selector: {matchLabels: {app.kubernetes.io/name: reporting}}}
