apiVersion: apps/v1
kind: Deployment
metadata:
  name: gatehouse
spec:
  # A ledger in a folder serves one machine, so the old pod must be gone before the new one starts.
  replicas: 1
  strategy:
    type: Recreate
  template:
    spec:
      containers:
        - name: gatehouse
          volumeMounts:
            - { name: state, mountPath: /var/lib/gatehouse }
      volumes:
        - name: state
          persistentVolumeClaim:
            claimName: gatehouse-state
