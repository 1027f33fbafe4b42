apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: any
spec:
  serviceName: services
  podManagementPolicy: Parallel
  template:
    metadata:
      labels: {app.kubernetes.io/component: service}
    spec:
      containers:
        - name: gridbill
          volumeMounts: [{name: data, mountPath: /data}]
  volumeClaimTemplates:
    - metadata: {name: data}
      spec:
        accessModes: [ReadWriteOnce]
        resources: {requests: {storage: 10Gi}}
