import js from "@eslint/js";
import globals from "globals";

export default [
  { ignores: ["**/target/", "raincast-data/"] },
  js.configs.recommended,
  {
    languageOptions: { globals: globals.browser },
    rules: { eqeqeq: "error", "no-var": "error", "prefer-const": "error" },
  },
  { files: ["tests/**", "scripts/**"], languageOptions: { globals: globals.node } },
];
