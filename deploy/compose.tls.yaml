# Serves HTTPS through nginx. To use it, put fullchain.pem and privkey.pem in deploy/tls/ and add this file to
# COMPOSE_FILE in .env.

services:
  server:
    environment:
      RAINCAST_TRUSTED_PROXY: ${PROXY_ADDRESS:-172.30.77.6}
    networks: [default, front]

  proxy:
    image: nginx:stable-alpine
    restart: unless-stopped
    depends_on: [server]
    ports:
      - "443:443"
    volumes:
      - ./nginx.conf:/etc/nginx/conf.d/default.conf:ro
      - ./tls:/etc/nginx/tls:ro
    # The proxy has a fixed address, so that the server can trust it and no other to name the real client.
    networks:
      front:
        ipv4_address: ${PROXY_ADDRESS:-172.30.77.6}

networks:
  front:
    ipam:
      config:
        - subnet: ${PROXY_SUBNET:-172.30.77.0/29}
