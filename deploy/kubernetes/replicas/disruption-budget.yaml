apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: gatehouse
  labels:
    app.kubernetes.io/name: gatehouse
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: gatehouse
