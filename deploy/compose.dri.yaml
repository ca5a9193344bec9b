# AMD and Intel GPUs, through /dev/dri: add -f compose.dri.yaml.

x-dri: &dri
  devices:
    - /dev/dri:/dev/dri
  # The host's group that may open the render nodes: stat -c %g /dev/dri/renderD128
  group_add:
    - "${RENDER_GID:?set RENDER_GID in deploy/.env}"

services:
  server: *dri
  worker: *dri
