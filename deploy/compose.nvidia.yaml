# Gives the containers NVIDIA GPUs through the NVIDIA Container Toolkit. To use it, add it to COMPOSE_FILE in .env.

x-nvidia: &nvidia
  environment:
    # Without `graphics` the toolkit leaves the Vulkan driver out, and rendering falls back to the CPU.
    NVIDIA_DRIVER_CAPABILITIES: graphics,utility
  deploy:
    resources:
      reservations:
        devices:
          - driver: nvidia
            count: all
            capabilities: [gpu, graphics, utility]

services:
  server: *nvidia
  worker: *nvidia
