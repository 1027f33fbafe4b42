# The web layer keeps sessions and jobs in NATS and nothing on disk, so it is a Deployment.
apiVersion: apps/v1
kind: Deployment
metadata: {name: web, labels: {app.kubernetes.io/component: web}}
spec:
  selector: {matchLabels: {app.kubernetes.io/name: web}}
  template:
    metadata:
      labels: {app.kubernetes.io/name: web, app.kubernetes.io/component: web}
    spec:
      containers:
        - name: gridbill
          args: [serve, web, --host, 0.0.0.0, --port, "8000"]
          env:
            - {name: GRIDBILL_NATS_USER, value: web}
            - {name: GRIDBILL_NATS_PASSWORD, valueFrom: {secretKeyRef: {name: nats-passwords, key: WEB_PASSWORD}}}
          # The ingress goes on sending requests for a moment after a pod is told to stop.
          lifecycle: {preStop: {exec: {command: [sleep, "5"]}}}
---
apiVersion: v1
kind: Service
metadata:
  name: web
spec:
  selector: {app.kubernetes.io/name: web}
  ports: [{name: http, port: 80, targetPort: http}]
---
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: web
spec:
  tls: [{hosts: [billing.example.org], secretName: web-tls}]
  rules:
    - host: billing.example.org
      http:
        paths:
          - {path: /, pathType: Prefix, backend: {service: {name: web, port: {name: http}}}}
