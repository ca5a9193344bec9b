# Sourced by the other scripts: finds what is missing and installs it, saying so.

missing=()

# need PACKAGE [COMMAND...]: the Debian package is wanted unless the command succeeds.
# With no command, unless a program of the package's name is installed.
need() {
  local package=$1
  shift
  [ $# -gt 0 ] || set -- have "$package"
  "$@" >/dev/null 2>&1 || missing+=("$package")
}

# have PROGRAM...: whether any of them is installed.
have() {
  local program
  for program; do
    PATH=$PATH:/usr/sbin command -v "$program" >/dev/null && return
  done
  return 1
}

have_header() {
  echo "#include <$1>" | c++ -E -x c++ -
}

# Only Linux needs a Vulkan driver for the GPU back end.
have_vulkan() {
  [ "$(uname)" != Linux ] || compgen -G "/usr/share/vulkan/icd.d/$1*.json"
}

# Installs the missing packages. Fails, naming them, where it cannot.
install_missing() {
  [ ${#missing[@]} -gt 0 ] || return 0
  local packages=("${missing[@]}") root=()
  missing=()
  [ "$(id -u)" = 0 ] || root=(sudo)
  if have apt-get && have "${root[@]:-apt-get}"; then
    echo "Installing with apt-get: ${packages[*]}"
    ${root[@]+"${root[@]}"} apt-get update -qq || true
    ${root[@]+"${root[@]}"} env DEBIAN_FRONTEND=noninteractive \
      apt-get install -y -qq --no-install-recommends "${packages[@]}" && return
  fi
  echo "Please install these (Debian's names): ${packages[*]}" >&2
  return 1
}

need_compilers() {
  have cargo || PATH=$PATH:$HOME/.cargo/bin
  if ! have cargo; then
    echo "Raincast needs Rust 1.95 or newer: see https://rustup.rs" >&2
    exit 1
  fi
  need g++ have c++
}

# The H.264 encoder's assembly is for x86 alone.
need_assembler() {
  [ "$(uname -m)" != x86_64 ] || need nasm
}
