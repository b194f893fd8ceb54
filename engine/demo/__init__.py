"""Synthetic data: illustrated portraits of people who do not exist, and toys that turn."""

from engine.demo.faces import demo_faces
from engine.demo.objects import demo_objects
from engine.demo.scenes import demo_scenes
