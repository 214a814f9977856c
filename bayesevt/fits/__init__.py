"""Running a sampler, assembling its result, and reading that back."""
