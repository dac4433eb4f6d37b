# The daemon on ../policies, against the simulators: docker compose --file deploy/compose.yaml up --build
name: gatehouse

x-container: &container
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped

services:
  sandbox:
    <<: *container
    command: [sandbox, --host, 0.0.0.0]
    healthcheck:
      # The last of the four simulators to start.
      test: [CMD, node, -e, "net.connect(9403, '127.0.0.1', () => process.exit())"]
      interval: 5s

  gatehouse:
    <<: *container
    depends_on:
      sandbox:
        condition: service_healthy
    environment:
      # The simulators' tokens are fixed and public. Real ones do not belong in this file.
      APINIZER_URL: http://sandbox:9400
      APINIZER_TOKEN: sandbox-apinizer-token
      TYK_URL: http://sandbox:9401
      TYK_TOKEN: sandbox-tyk-token
      TYK_GATEWAY_URL: http://sandbox:9402
      TYK_GATEWAY_TOKEN: sandbox-tyk-gateway-token
      UNIFI_URL: http://sandbox:9403
      UNIFI_TOKEN: sandbox-unifi-token
      # The dashboard's password, with any user name.
      GATEHOUSE_UI_TOKEN: sandbox-dashboard-token
    ports: ["127.0.0.1:8080:8080"]
    volumes:
      - ../policies:/workspace:ro
      - state:/var/lib/gatehouse
    # Longer than the daemon waits for the writes under way.
    stop_grace_period: 30s

volumes:
  state:
