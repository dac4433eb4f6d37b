apiVersion: v1
kind: Service
metadata:
  name: gatehouse
  labels:
    app.kubernetes.io/name: gatehouse
spec:
  selector:
    app.kubernetes.io/name: gatehouse
  ports:
    - name: http
      port: 8080
      targetPort: http
