// An image is stored inside the document as a data: URL, so everyone who opens the document downloads it.
// This file makes images small enough for that.

export const MEGABYTE = 1_000_000;
const MAX_FILE_BYTES = 25 * MEGABYTE;
/** A small file can hold a huge image, and the browser needs four bytes for each pixel. */
const MAX_MEGAPIXELS = 120;

/** The length of the data: URL. */
export const MAX_STORED_BYTES = 500_000;
const MAX_WIDTH = 1600;
/** Far more than the width, so that a screenshot of a long page stays readable. */
const MAX_HEIGHT = 8000;
const QUALITY = 0.85;

/** Stored unchanged if they are small enough. A JPEG never is, because it may say where the photo was taken. */
const KEPT_FORMATS = /^data:image\/(png|gif|webp);/;

/** Its message completes the sentence "The image was not added, because …". */
export class UnusableImage extends Error {}

export async function readFile(file: File): Promise<string> {
  if (file.size > MAX_FILE_BYTES)
    throw new UnusableImage(`the file is larger than ${MAX_FILE_BYTES / MEGABYTE} MB`);
  return dataUrlOf(file);
}

function dataUrlOf(blob: Blob): Promise<string> {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result as string);
    reader.onerror = () => reject(new UnusableImage('it could not be read as a file'));
    reader.readAsDataURL(blob);
  });
}

/** Takes a data: URL, and gives one that is within the limits, in a format that Markdown readers accept. */
export async function scaleDown(dataUrl: string): Promise<string> {
  const image = await load(dataUrl);
  const { naturalWidth: width, naturalHeight: height } = image;
  if (width * height > MAX_MEGAPIXELS * 1e6)
    throw new UnusableImage(`it has more than ${MAX_MEGAPIXELS} megapixels`);

  let scale = Math.min(1, MAX_WIDTH / width, MAX_HEIGHT / height);
  if (scale === 1 && dataUrl.length <= MAX_STORED_BYTES && KEPT_FORMATS.test(dataUrl)) return dataUrl;
  while (true) {
    const scaled = await encode(image, scale);
    if (scaled.length <= MAX_STORED_BYTES) return scaled;
    // The bytes grow about as the area does. Aim a little under the limit.
    scale *= 0.9 * Math.sqrt(MAX_STORED_BYTES / scaled.length);
  }
}

function load(dataUrl: string): Promise<HTMLImageElement> {
  return new Promise((resolve, reject) => {
    const image = new Image();
    image.onload = () => resolve(image);
    image.onerror = () =>
      reject(
        new UnusableImage('it is not an image that this browser can read. Use PNG, JPEG, GIF, WebP or SVG'),
      );
    image.src = dataUrl;
  });
}

async function encode(image: HTMLImageElement, scale: number): Promise<string> {
  const width = Math.max(1, Math.round(image.naturalWidth * scale));
  const height = Math.max(1, Math.round(image.naturalHeight * scale));
  const canvas = new OffscreenCanvas(width, height);
  const context = canvas.getContext('2d') as OffscreenCanvasRenderingContext2D;
  context.imageSmoothingQuality = 'high';
  context.drawImage(image, 0, 0, width, height);
  const webp = await canvas.convertToBlob({ type: 'image/webp', quality: QUALITY });
  if (webp.type === 'image/webp') return dataUrlOf(webp);

  // A browser that cannot write WebP gives a PNG. JPEG is smaller, but needs white behind any transparent parts.
  context.globalCompositeOperation = 'destination-over';
  context.fillStyle = 'white';
  context.fillRect(0, 0, width, height);
  return dataUrlOf(await canvas.convertToBlob({ type: 'image/jpeg', quality: QUALITY }));
}
