# What differs between the services. patches/ adds all that they share.
#
# Their volumes are caches of the log, kept so that a restart need not replay it. No two replicas may share one, which
# is why these are StatefulSets.
apiVersion: v1
kind: Service
metadata:
  name: services
spec:
  clusterIP: None
  selector: {app.kubernetes.io/component: service}
  ports: [{name: http, port: 8000}]
---
apiVersion: apps/v1
kind: StatefulSet
metadata: {name: accounts, labels: {app.kubernetes.io/component: service}}
spec:
  selector: {matchLabels: {app.kubernetes.io/name: accounts}}
  template:
    metadata: {labels: {app.kubernetes.io/name: accounts}}
    spec:
      containers:
        - name: gridbill
          args: [serve, accounts, --host, 0.0.0.0, --port, "8000"]
          env:
            - {name: GRIDBILL_NATS_USER, value: accounts}
            - {name: GRIDBILL_NATS_PASSWORD, valueFrom: {secretKeyRef: {name: nats-passwords, key: ACCOUNTS_PASSWORD}}}
---
apiVersion: apps/v1
kind: StatefulSet
metadata: {name: ingest, labels: {app.kubernetes.io/component: service}}
spec:
  selector: {matchLabels: {app.kubernetes.io/name: ingest}}
  template:
    metadata: {labels: {app.kubernetes.io/name: ingest}}
    spec:
      containers:
        - name: gridbill
          args: [serve, ingest, --host, 0.0.0.0, --port, "8000"]
          env:
            - {name: GRIDBILL_NATS_USER, value: ingest}
            - {name: GRIDBILL_NATS_PASSWORD, valueFrom: {secretKeyRef: {name: nats-passwords, key: INGEST_PASSWORD}}}
---
apiVersion: apps/v1
kind: StatefulSet
metadata: {name: demand, labels: {app.kubernetes.io/component: service}}
spec:
  selector: {matchLabels: {app.kubernetes.io/name: demand}}
  template:
    metadata: {labels: {app.kubernetes.io/name: demand}}
    spec:
      containers:
        - name: gridbill
          args: [serve, demand, --host, 0.0.0.0, --port, "8000"]
          env:
            - {name: GRIDBILL_NATS_USER, value: demand}
            - {name: GRIDBILL_NATS_PASSWORD, valueFrom: {secretKeyRef: {name: nats-passwords, key: DEMAND_PASSWORD}}}
---
apiVersion: apps/v1
kind: StatefulSet
metadata: {name: pricing, labels: {app.kubernetes.io/component: service}}
spec:
  selector: {matchLabels: {app.kubernetes.io/name: pricing}}
  template:
    metadata: {labels: {app.kubernetes.io/name: pricing}}
    spec:
      containers:
        - name: gridbill
          args: [serve, pricing, --host, 0.0.0.0, --port, "8000"]
          env:
            - {name: GRIDBILL_NATS_USER, value: pricing}
            - {name: GRIDBILL_NATS_PASSWORD, valueFrom: {secretKeyRef: {name: nats-passwords, key: PRICING_PASSWORD}}}
---
apiVersion: apps/v1
kind: StatefulSet
metadata: {name: credit, labels: {app.kubernetes.io/component: service}}
spec:
  selector: {matchLabels: {app.kubernetes.io/name: credit}}
  template:
    metadata: {labels: {app.kubernetes.io/name: credit}}
    spec:
      containers:
        - name: gridbill
          args: [serve, credit, --host, 0.0.0.0, --port, "8000"]
          env:
            - {name: GRIDBILL_NATS_USER, value: credit}
            - {name: GRIDBILL_NATS_PASSWORD, valueFrom: {secretKeyRef: {name: nats-passwords, key: CREDIT_PASSWORD}}}
---
apiVersion: apps/v1
kind: StatefulSet
metadata: {name: invoicing, labels: {app.kubernetes.io/component: service}}
spec:
  selector: {matchLabels: {app.kubernetes.io/name: invoicing}}
  template:
    metadata: {labels: {app.kubernetes.io/name: invoicing}}
    spec:
      containers:
        - name: gridbill
          args: [serve, invoicing, --host, 0.0.0.0, --port, "8000"]
          env:
            - {name: GRIDBILL_NATS_USER, value: invoicing}
            - {name: GRIDBILL_NATS_PASSWORD, valueFrom: {secretKeyRef: {name: nats-passwords, key: INVOICING_PASSWORD}}}
---
# One replica only: it follows every partition into one DuckDB file.
apiVersion: apps/v1
kind: StatefulSet
metadata: {name: reporting, labels: {app.kubernetes.io/component: service}}
spec:
  selector: {matchLabels: {app.kubernetes.io/name: reporting}}
  template:
    metadata: {labels: {app.kubernetes.io/name: reporting}}
    spec:
      containers:
        - name: gridbill
          args: [serve, reporting, --host, 0.0.0.0, --port, "8000"]
          env:
            - {name: GRIDBILL_NATS_USER, value: reporting}
            - {name: GRIDBILL_NATS_PASSWORD, valueFrom: {secretKeyRef: {name: nats-passwords, key: REPORTING_PASSWORD}}}
