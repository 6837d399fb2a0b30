export class Cursors {
  close(): void {}
}
