# The query API and the explorer. Studies sent to it run on the cluster of cluster.yaml.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: heatsweep
spec:
  replicas: 1
  strategy: {type: Recreate}
  selector:
    matchLabels: {app.kubernetes.io/name: heatsweep, app.kubernetes.io/component: service}
  template:
    metadata:
      labels: {app.kubernetes.io/name: heatsweep, app.kubernetes.io/component: service}
    spec:
      automountServiceAccountToken: false
      containers:
        - name: service
          image: heatsweep:0.2.0
          command: [heatsweep, serve, --host, 0.0.0.0, --port, "8000", --ray, "ray://heatsweep-head-svc:10001"]
          env:
            - {name: HEATSWEEP_CACHE, value: /cache}
            - name: HEATSWEEP_TOKEN
              valueFrom: {secretKeyRef: {name: heatsweep-service, key: token}}
            - name: RAY_AUTH_TOKEN
              valueFrom: {secretKeyRef: {name: heatsweep-ray, key: auth_token}}
          envFrom:
            - secretRef: {name: heatsweep}
          ports:
            - {name: http, containerPort: 8000}
          readinessProbe:
            tcpSocket: {port: http}
          resources:
            requests: {cpu: "1", memory: 4Gi}
            limits: {memory: 10Gi}
          securityContext:
            runAsNonRoot: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: cache, mountPath: /cache}
      volumes:
        - name: cache
          emptyDir: {sizeLimit: 20Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: heatsweep
spec:
  selector: {app.kubernetes.io/name: heatsweep, app.kubernetes.io/component: service}
  ports:
    - {name: http, port: 8000, targetPort: http}
