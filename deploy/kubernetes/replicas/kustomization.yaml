# Three daemons that share the targets out, with the ledger in a PostgreSQL that you provide.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

# Newer versions of Kustomize call `bases` and `patchesStrategicMerge` deprecated. The one in kubectl 1.20 needs them.
bases:
  - ../common

resources:
  - disruption-budget.yaml

patchesStrategicMerge:
  - deployment.yaml
