from pydantic import Field

from forewarn_backend.jobs.schemas import JobOut


class ModelOut(JobOut):
    version: int
    in_use: bool = Field(description="Whether it is the monitor's `model_version`")
