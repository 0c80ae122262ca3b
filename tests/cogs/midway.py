"""Acting while the bot is in the middle of something."""

from unittest import mock


def unsettled(community):
    """Inside, a person's action returns at once. simcord would wait until the bot had nothing left to do."""
    settle = community.env._settle_internal

    async def unless_a_person_acted(*arguments, **options):
        if not options.get("dispatch", "").startswith(("MEMBER.", "INTERACTION_")):
            await settle(*arguments, **options)

    return mock.patch.object(community.env, "_settle_internal", unless_a_person_acted)
