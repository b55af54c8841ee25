apiVersion: v1
kind: Service
metadata:
  name: stowplan-scheduler
  labels:
    app.kubernetes.io/component: scheduler
spec:
  selector:
    app.kubernetes.io/component: scheduler
  ports:
    - name: metrics
      port: 8081
      targetPort: metrics
