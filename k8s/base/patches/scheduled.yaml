apiVersion: batch/v1
kind: CronJob
metadata:
  name: any
spec:
  timeZone: Africa/Johannesburg
  concurrencyPolicy: Forbid
  startingDeadlineSeconds: 43200
  jobTemplate:
    spec:
      backoffLimit: 4
      activeDeadlineSeconds: 43200
      template:
        metadata:
          labels: {app.kubernetes.io/component: job}
        spec:
          restartPolicy: Never
          automountServiceAccountToken: false
          enableServiceLinks: false
          securityContext:
            runAsNonRoot: true
            runAsUser: 10001
            runAsGroup: 10001
            fsGroup: 10001
            fsGroupChangePolicy: OnRootMismatch
            seccompProfile: {type: RuntimeDefault}
          containers:
            - name: gridbill
              image: gridbill:1.0.0
              envFrom: [{configMapRef: {name: settings}}]
              resources:
                requests: {cpu: 100m, memory: 192Mi}
                limits: {memory: 1Gi}
              securityContext:
                allowPrivilegeEscalation: false
                readOnlyRootFilesystem: true
                capabilities: {drop: [ALL]}
              volumeMounts:
                - {name: ca, mountPath: /etc/gridbill, readOnly: true}
                - {name: tmp, mountPath: /tmp}
          volumes:
            - {name: ca, secret: {secretName: nats-tls, items: [{key: ca.crt, path: ca.crt}]}}
            - {name: tmp, emptyDir: {sizeLimit: 4Gi}}
