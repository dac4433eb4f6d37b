# One daemon, with its ledger on a volume. deploy/README.md lists the Secrets to create first.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

# Newer versions of Kustomize call `bases` and `patchesStrategicMerge` deprecated. The one in kubectl 1.20 needs them.
bases:
  - ../common

resources:
  - state-volume.yaml

patchesStrategicMerge:
  - deployment.yaml
