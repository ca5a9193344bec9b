# Serves HTTPS through nginx. To use it, put fullchain.pem and privkey.pem in deploy/tls/ and add -f compose.tls.yaml.

services:
  proxy:
    image: nginx:stable-alpine
    restart: unless-stopped
    depends_on: [server]
    ports:
      - "443:443"
    volumes:
      - ./nginx.conf:/etc/nginx/conf.d/default.conf:ro
      - ./tls:/etc/nginx/tls:ro
