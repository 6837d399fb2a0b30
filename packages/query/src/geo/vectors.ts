// Places on the unit sphere, as vectors. Distances are angles in radians.
import type { s2 } from "s2js";
import { loadS2 } from "./s2.ts";

/** Longitude and latitude in degrees or, in a plane, any two coordinates. */
export type Position = readonly [x: number, y: number];

export interface Vector {
  readonly x: number;
  readonly y: number;
  readonly z: number;
}

/** The part of the sphere within an angle of a point. */
export interface Disc {
  readonly center: Vector;
  readonly radius: number;
}

export const EARTH_RADIUS_METERS = 6_378_100;
export const RADIANS_PER_DEGREE = Math.PI / 180;
/** Things closer than this, which is 3 mm on the earth, touch. So a point on an edge is on it despite rounding. */
export const TOUCHING = 5e-10;

export function isOnSphere([longitude, latitude]: Position): boolean {
  return Math.abs(longitude) <= 180 && Math.abs(latitude) <= 90;
}

export function vectorOf([longitude, latitude]: Position): Vector {
  const [theta, phi] = [longitude * RADIANS_PER_DEGREE, latitude * RADIANS_PER_DEGREE];
  const across = Math.cos(phi);
  return { x: Math.cos(theta) * across, y: Math.sin(theta) * across, z: Math.sin(phi) };
}

export function s2PointOf({ x, y, z }: Vector): s2.Point {
  return new (loadS2().Point)(x, y, z);
}

export function dot(a: Vector, b: Vector): number {
  return a.x * b.x + a.y * b.y + a.z * b.z;
}

export function cross(a: Vector, b: Vector): Vector {
  return { x: a.y * b.z - a.z * b.y, y: a.z * b.x - a.x * b.z, z: a.x * b.y - a.y * b.x };
}

export function scaled({ x, y, z }: Vector, factor: number): Vector {
  return { x: x * factor, y: y * factor, z: z * factor };
}

/** `a` plus `factor` times `b`. */
export function sum(a: Vector, b: Vector, factor = 1): Vector {
  return { x: a.x + factor * b.x, y: a.y + factor * b.y, z: a.z + factor * b.z };
}

export function unit(vector: Vector): Vector {
  return scaled(vector, 1 / Math.sqrt(dot(vector, vector)));
}

/** Exact for tiny angles too, unlike the arc cosine of the dot product. */
export function angleBetween(a: Vector, b: Vector): number {
  const normal = cross(a, b);
  return Math.atan2(Math.sqrt(dot(normal, normal)), dot(a, b));
}

/** A quick test that two discs do not touch. It may miss that for discs that are close. */
export function areApart(a: Disc, b: Disc): boolean {
  // A chord is shorter than its arc.
  return squaredChord(a.center, b.center) > (a.radius + b.radius + 2 * TOUCHING) ** 2;
}

export function squaredChord(a: Vector, b: Vector): number {
  const [x, y, z] = [a.x - b.x, a.y - b.y, a.z - b.z];
  return x * x + y * y + z * z;
}
