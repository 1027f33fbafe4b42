apiVersion: v1
kind: Service
metadata:
  name: nats
spec:
  clusterIP: None
  publishNotReadyAddresses: true  # the servers must find each other in order to become ready
  selector: {app.kubernetes.io/name: nats}
  ports:
    - {name: nats, port: 4222}
    - {name: cluster, port: 6222}
---
# Where meters connect. docs/deployment.md says how to open it to meters outside the cluster.
apiVersion: v1
kind: Service
metadata:
  name: meters
spec:
  selector: {app.kubernetes.io/name: nats}
  ports:
    - {name: nats, port: 4222}
    - {name: mqtt, port: 8883}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: nats
spec:
  serviceName: nats
  podManagementPolicy: Parallel
  minReadySeconds: 15
  selector: {matchLabels: {app.kubernetes.io/name: nats}}
  template:
    metadata:
      labels: {app.kubernetes.io/name: nats, app.kubernetes.io/component: store}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 60
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: nats
          image: nats:2.15.1-alpine
          command: [nats-server]
          args: [--config, /etc/nats/server.conf]
          envFrom: [{secretRef: {name: nats-passwords}}]
          env:
            - {name: NATS_NAME, valueFrom: {fieldRef: {fieldPath: metadata.name}}}
            - {name: NATS_LISTEN, value: "0.0.0.0:4222"}
            - {name: NATS_MQTT_LISTEN, value: "0.0.0.0:8883"}
            - {name: NATS_MONITOR_LISTEN, value: "0.0.0.0:8222"}
            - {name: NATS_STORE, value: /data}
            - {name: NATS_CERT, value: /etc/nats-tls/tls.crt}
            - {name: NATS_KEY, value: /etc/nats-tls/tls.key}
            - {name: GOMEMLIMIT, value: 800MiB}
          ports:
            - {name: nats, containerPort: 4222}
            - {name: mqtt, containerPort: 8883}
            - {name: cluster, containerPort: 6222}
            - {name: monitor, containerPort: 8222}
          # Start-up waits for every stream to be current, so a rolling restart never has two copies behind.
          startupProbe: {httpGet: {path: /healthz, port: monitor}, timeoutSeconds: 5, failureThreshold: 360}
          readinessProbe: {httpGet: {path: "/healthz?js-server-only=true", port: monitor}, timeoutSeconds: 5}
          livenessProbe: {httpGet: {path: "/healthz?js-enabled-only=true", port: monitor}, timeoutSeconds: 5, periodSeconds: 30}
          resources:
            requests: {cpu: 200m, memory: 512Mi}
            limits: {memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: data, mountPath: /data}
            - {name: config, mountPath: /etc/nats, readOnly: true}
            - {name: tls, mountPath: /etc/nats-tls, readOnly: true}
      volumes:
        - {name: config, configMap: {name: nats}}
        - {name: tls, secret: {secretName: nats-tls, defaultMode: 288}}  # 0440
  volumeClaimTemplates:
    - metadata: {name: data}
      spec:
        accessModes: [ReadWriteOnce]
        resources: {requests: {storage: 20Gi}}
