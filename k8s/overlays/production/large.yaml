apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: any
spec:
  template:
    spec:
      containers:
        - name: gridbill
          resources:
            requests: {cpu: 500m, memory: 1Gi}
            limits: {memory: 4Gi}
