import js from "@eslint/js";
import globals from "globals";

export default [
  js.configs.recommended,
  {
    languageOptions: { globals: globals.browser },
    rules: {
      eqeqeq: ["error", "smart"],
      "no-var": "error",
      "prefer-const": ["error", { destructuring: "all" }],
      // The browser has these names too, so a variable that was never declared would pass.
      "no-restricted-globals": ["error", "event", "history", "name", "status", "top", "window"],
      "no-restricted-imports": [
        "error",
        { patterns: [{ regex: "^(?!page/)", message: "The import map knows only page/PATH.js." }] },
      ],
    },
  },
  // The site is served as files, and has an import map of its own.
  { files: ["labctl/site/web/*.js"], rules: { "no-restricted-imports": "off" } },
];
