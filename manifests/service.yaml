apiVersion: v1
kind: Service
metadata:
  name: stowplan-operator
  labels:
    app.kubernetes.io/component: operator
spec:
  selector:
    app.kubernetes.io/component: operator
  ports:
    - name: metrics
      port: 8080
      targetPort: metrics
