# Runs the schedules that are due, on the cluster of cluster.yaml. For a store that has no `heatsweep serve`.
apiVersion: batch/v1
kind: CronJob
metadata:
  name: heatsweep-schedules
spec:
  schedule: "*/5 * * * *"
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      backoffLimit: 0
      template:
        spec:
          restartPolicy: Never
          automountServiceAccountToken: false
          containers:
            - name: schedules
              image: heatsweep:0.2.0
              command: [heatsweep, schedule, run, --ray, "ray://heatsweep-head-svc:10001"]
              env:
                - name: RAY_AUTH_TOKEN
                  valueFrom: {secretKeyRef: {name: heatsweep-ray, key: auth_token}}
              envFrom:
                - secretRef: {name: heatsweep}
              resources:
                requests: {cpu: 500m, memory: 2Gi}
                limits: {memory: 4Gi}
              securityContext:
                runAsNonRoot: true
                allowPrivilegeEscalation: false
                capabilities: {drop: [ALL]}
