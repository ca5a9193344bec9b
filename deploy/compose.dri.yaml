# Gives the containers an AMD or Intel GPU through /dev/dri. To use it, add it to COMPOSE_FILE in .env.

x-dri: &dri
  devices:
    - /dev/dri:/dev/dri
  # This is the host's group that may open the render nodes. Find its id with: stat -c %g /dev/dri/renderD128
  group_add:
    - "${RENDER_GID:?set RENDER_GID in deploy/.env}"

services:
  server: *dri
  worker: *dri
