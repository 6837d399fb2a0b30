/** See `inlinePage` in scripts/bundle.mjs. */
declare module "*.html" {
  const html: string;
  export default html;
}
