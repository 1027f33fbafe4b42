# Setup is safe to repeat. It is removed once done, so that the next `kubectl apply` runs it again.
apiVersion: batch/v1
kind: Job
metadata: {name: setup, labels: {app.kubernetes.io/name: setup, app.kubernetes.io/component: job}}
spec:
  ttlSecondsAfterFinished: 300
  backoffLimit: 20
  template:
    metadata:
      labels: {app.kubernetes.io/name: setup, app.kubernetes.io/component: job}
    spec:
      restartPolicy: OnFailure
      containers:
        - name: gridbill
          args: [setup]
          env:
            - {name: GRIDBILL_NATS_USER, value: admin}
            - {name: GRIDBILL_NATS_PASSWORD, valueFrom: {secretKeyRef: {name: nats-passwords, key: ADMIN_PASSWORD}}}
---
# A run for a date that has been run issues nothing twice, so a retry is safe.
apiVersion: batch/v1
kind: CronJob
metadata:
  name: daily-run
spec:
  schedule: "0 2 * * *"
  jobTemplate:
    spec:
      template:
        spec:
          containers:
            - name: gridbill
              command: [sh, -ec]
              # SAST-2 is Africa/Johannesburg without a zone file. The warnings name held accounts, so they are left out.
              args:
                - |
                  gridbill run --json --date "$(TZ=SAST-2 date +%F)" 2>/tmp/said && exit
                  grep -v '^Warning: ' /tmp/said >&2
                  exit 1
              env:
                - {name: GRIDBILL_NATS_USER, value: office}
                - {name: GRIDBILL_NATS_PASSWORD, valueFrom: {secretKeyRef: {name: nats-passwords, key: OFFICE_PASSWORD}}}
---
apiVersion: batch/v1
kind: CronJob
metadata:
  name: backup
spec:
  schedule: "0 4 * * *"
  jobTemplate:
    spec:
      template:
        spec:
          containers:
            - name: gridbill
              command: [sh, -ec]
              # Each backup holds the whole log. The newest seven are kept.
              args:
                - |
                  cd /backups
                  rm -f .gridbill-*.partial
                  gridbill backup --json "gridbill-$(date -u +%Y%m%dT%H%M%SZ).backup"
                  ls -r gridbill-*.backup | tail -n +8 | xargs rm -f
              env:
                - {name: GRIDBILL_NATS_USER, value: backup}
                - {name: GRIDBILL_NATS_PASSWORD, valueFrom: {secretKeyRef: {name: nats-passwords, key: BACKUP_PASSWORD}}}
              volumeMounts: [{name: backups, mountPath: /backups}]
          volumes: [{name: backups, persistentVolumeClaim: {claimName: backups}}]
---
# Never scheduled. `kubectl create job restore --from cronjob/restore` loads the newest backup into an empty store.
apiVersion: batch/v1
kind: CronJob
metadata:
  name: restore
spec:
  schedule: "0 0 1 1 *"
  suspend: true
  jobTemplate:
    spec:
      template:
        spec:
          containers:
            - name: gridbill
              command: [sh, -ec]
              args:
                - exec gridbill restore --json "$(ls -r /backups/gridbill-*.backup | head -n 1)"
              env:
                - {name: GRIDBILL_NATS_USER, value: admin}
                - {name: GRIDBILL_NATS_PASSWORD, valueFrom: {secretKeyRef: {name: nats-passwords, key: ADMIN_PASSWORD}}}
              volumeMounts: [{name: backups, mountPath: /backups, readOnly: true}]
          volumes: [{name: backups, persistentVolumeClaim: {claimName: backups}}]
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: backups
spec:
  accessModes: [ReadWriteOnce]
  resources: {requests: {storage: 50Gi}}
