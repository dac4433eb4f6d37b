apiVersion: apps/v1
kind: Deployment
metadata:
  name: gatehouse
spec:
  replicas: 3
  # The database's locks keep one writer a target, so old and new pods may overlap.
  strategy:
    type: RollingUpdate
    rollingUpdate:
      maxSurge: 1
      maxUnavailable: 0
  template:
    spec:
      # A preference, so that a cluster with fewer nodes or zones still runs all three.
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: gatehouse
        - topologyKey: topology.kubernetes.io/zone
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: gatehouse
      containers:
        - name: gatehouse
          env:
            - name: GATEHOUSE_STATE
              valueFrom:
                secretKeyRef:
                  name: gatehouse-postgres
                  key: url
