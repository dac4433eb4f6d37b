# The ledger and the clone. Use block storage: the ledger's locks do not work across NFS.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: gatehouse-state
  labels:
    app.kubernetes.io/name: gatehouse
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests:
      storage: 2Gi
