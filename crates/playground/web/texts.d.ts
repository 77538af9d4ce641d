// The bundler reads the examples as text.
declare module "*.ints" {
  const text: string;
  export default text;
}
declare module "*.is" {
  const text: string;
  export default text;
}
declare module "*.ic" {
  const text: string;
  export default text;
}
