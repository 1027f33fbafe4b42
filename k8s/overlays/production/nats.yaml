apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: nats
spec:
  template:
    spec:
      affinity:
        podAntiAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            - topologyKey: kubernetes.io/hostname
              labelSelector: {matchLabels: {app.kubernetes.io/name: nats}}
      containers:
        - name: nats
          args: [--config, /etc/nats/cluster.conf]
          env:
            - {name: NATS_CLUSTER_LISTEN, value: "0.0.0.0:6222"}
            - {name: NATS_ROUTES, value: '["tls://nats-0.nats:6222", "tls://nats-1.nats:6222", "tls://nats-2.nats:6222"]'}
            - {name: NATS_CA, value: /etc/nats-tls/ca.crt}
            - {name: GOMEMLIMIT, value: 3200MiB}
          resources:
            requests: {cpu: "1", memory: 4Gi}
            limits: {memory: 4Gi}
