apiVersion: gatehouse/v1
kind: AccessRule
metadata:
  name: after-hours
spec: # holds for every policy, at every second of the next two years
  target: hq
  door: [Garage, Lab]
  never: [Contractors]
  outside: office
