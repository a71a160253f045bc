"""Every tuning constant of a member, with its reason.

Durations in rounds are in `timers`. The limits of the format are in `wire`, and are not for tuning.
"""

from ..wire import frames

# Steps of the device's clock, in timeouts. A step back of up to MAX_JITTER is ignored, and a step
# forward of up to MAX_PAUSE counts as time that has passed. Any larger step is a jump.
MAX_JITTER, MAX_PAUSE = 0.5, 10

# Messages.
# The longest message without a `frame`. Under a rate, that is also the longest burst.
DEFAULT_FRAME, DEFAULT_FRAME_UNDER_RATE = 32_000, 1_500
# Under a rate, a round is the time to save up for a message of about this many bytes. A longer one
# has less overhead, but the wait for it must not look like a death.
MIN_ROUND_BYTES, MAX_ROUND_BYTES = 100, 250
FULL_FRAME = 0.85  # A message that fills this share of a frame is a sign of congestion.
MIN_HEARTBEAT_ROOM, MIN_FILTER_ROOM = 8, 12  # Fewer bytes than these are not worth filling.
# A page of offers takes half a frame, so that other items fit beside it, but at least this much.
MIN_PAGE_BYTES = 50
MAX_MISFITS = 8  # After this many items have not fitted, a frame counts as full.

# How often an item is sent.
# Under 30% loss, three sends of a posting or withdrawal are all lost 3% of the time.
TASK_SENDS = 3
RELABEL_SENDS = 16  # News that changes a task's label must travel with the claims that use it.
RECORD_SENDS = 2  # Filters find the few records that are lost twice.
# A member that hears a posting but not the claim to it sets out in vain, so both are sent as often.
NEW_CLAIM_SENDS = 3
SUMMARY_SENDS = 3  # A newcomer must learn that it lacks withdrawals before the next restart.
DIGEST_RETRANSMITS = 2  # Under a rate, this many messages are sent to announce new digests.
ECHO_CREDIT = 0.5  # A neighbour that is heard to send an item saves this share of a send.
MIN_GOODBYES, MAX_GOODBYES = 2, 10  # In between, a member stops once its neighbours have heard.

# The order of sending. Items go in order of their delay, in rounds, less the time already waited.
DELAYS = {
    frames.POSTING: -6,
    frames.WITHDRAWAL: -4,
    frames.CLOCK: -2,
    frames.PROFILE: -3,
    frames.CLAIM: -3,
    frames.PAGE: 3,
}
LATER_PAGE_DELAY = 12
# These are added for a member's own news, for a distant member's, and for news that changes little.
OWN_DELAY, FAR_DELAY, MINOR_DELAY = -4, 3, 6
REQUESTED_DELAY = 2  # Added for what a filter asks of a moving team.
REPEAT_DELAY = 4  # Added after each send.
RESTING_CLAIM_DELAY = 12  # Added at rest, when plans wait for offers and not for claims.
# While members move, only this much waiting counts: minor news is replaced before it finds room.
MAX_AGEING = 2

# Filters.
MIN_FILTER_BYTES = 4  # A smaller filter of a few items would let too many missing ones pass.
ANSWERERS = 3  # On average, this many neighbours answer a filter at first.
MANY_ANSWERS = 6  # A member that owes this many items sends fewer filters of its own.
RECENT_DIGESTS = 3  # News on its way leaves a neighbour at most this many messages behind.
MAX_HOPS = 8  # A filter is forwarded this far, to find somebody whom a deaf neighbour hears.
REMEMBERED_FILTERS = 16  # Forwarded filters are remembered, so that none is forwarded twice.

# Withdrawals.
KEPT_WITHDRAWALS = 10_000  # The manual promises this many. They take about a megabyte.
RESENT_WITHDRAWALS = 32  # These are sent to a newcomer unasked, because release 0.3 never asks.
GREETING_ITEMS = 16  # The latest tasks and withdrawals, in case a meeting is too brief for filters.
GREETING_TIMEOUTS = 2  # Older withdrawals have had time to arrive by other ways.
MAX_UNANSWERED = 16  # After this many requests in a row, a neighbour is taken not to hear.

# Clocks and heartbeats.
BEATS_PER_TIMEOUT = 16  # Time alone raises a member's clock this often.
LATE_BEATS = 4  # A message that is further behind its sender's clock may come from a restart.
NEWCOMER_BEATS = 8  # A member whose clock has risen no more than this has only just started.
# A new member's clock starts at no more than STARTING_CLOCK. Writing records then raises it by at
# most RECORDS_PER_ROUND in a round, so a higher clock shows a member that started earlier.
STARTING_CLOCK, RECORDS_PER_ROUND = 4, 2
HEARTBEATS = 32  # A member at rest sends this many lists of heartbeats in a timeout.
CROWDED_HEARTBEATS = 12  # Fewer do when frames are full or members move, as records carry clocks.
QUIET_HEARTBEATS = 8.5  # Under a rate they may be the only messages, so there are fewer still.
MIN_HEARTBEATS = 6  # With fewer lists than this in a timeout, they go ahead of news.
NAMED_HEARTBEATS = 3  # One list in this many names its members, for neighbours who know others.

# A member's silence, as a share of its timeout.
NEAR = 1 / 8  # One that was heard directly within this time is near, and its news goes first.
IN_TOUCH = 0.2  # One that has been silent for longer may not know of a new task.
ALARM = 0.45  # Once any member has been silent for this long, heartbeats are sent sooner.
SUSPECT = 0.5  # Plans give no new task to a member that has been silent for this long.
# Under congestion only this share of silence counts, since a dropped member must be sent again.
CONGESTED_SILENCE = 1 / 3

# Warnings.
NAMESAKE_SIGNS = 6  # A restart meets two or three records of its past. More means a namesake.
NAMESAKE_TIMEOUTS = 2  # The signs are forgotten after this many timeouts without one.
ODD_MARGIN = 4  # A margin this many times a member's own is more likely a mistake than a choice.

# Offers.
MAX_OFFERED = 100_000  # A member's own list may be this long. It shares only the best.
# In towns of 200 × 50, optimal plans almost never send anyone past its sixteenth nearest task. A
# vehicle's best chances say less, since the targets' values differ.
DISPATCH_SHORTLIST, VEHICLE_SHORTLIST = 16, 24
UNSTEADY_SHORTLIST = 4  # While its bids keep changing, a longer list would not be worth its bytes.
URGENT_BIDS = 2  # A change is then shared at once only if it is in this many of the best bids.
AWAITED_SHORTLISTS = 4  # This many shortlists are searched for tasks that are not yet posted.
# A bid is shared again once it has drifted by this share of the margin. Two stale bids then
# misjudge a move by half the margin at most, which cannot make it pay.
DRIFT = 0.25
RECKONING_ERROR = 0.05  # Dead reckoning may be off by this share of the way travelled.
# The share of its own trip that a member is assumed to save in a swap. With none, clustered towns
# ended up to 1% from the optimum.
SWAP_SAVING = 0.5

# The noise in a member's bids.
MOTION_SAMPLES, MIN_MOTION_SAMPLES = 9, 3  # Fewer would take an edit or two for motion.
NOISE_WIDTH = 3  # This many median second differences are four standard deviations of normal noise.
MAX_NOISE = 0.2  # A change of more than this share of the mean bid is news, however erratic.

# Choosing from claims.
CLAIM_TIE = 1e-6  # This share of a bid breaks a tie, and is too little to matter otherwise.
# backoff = min(2 (trip / median trip - 1), 3) rounds, so that a nearer member is heard first. On
# missions that saves a twentieth of the driving for a hundredth of the wait.
BACKOFF, MAX_BACKOFF = 2, 3
# probation = min(3 trip / median trip, 10) rounds. The farther the task, the farther away a better
# member may be, and the later its claim arrives.
PROBATION, MAX_PROBATION = 3, 10

# Planning.
FORMING_BYTES = 300  # The longest wait is extended by the time to carry this much for each member.
NOTABLE_GROWTH = 1.3  # A claim reports at once if the team has grown or shrunk by this factor.
WORK_PER_TICK = 2.5e6  # This many of the search's elementary operations take about 5 ms.
# After these numbers of ticks a search gives its best plan so far, so that nobody waits long. After
# the first checkpoint news may interrupt it, and at the last it ends.
CHECKPOINTS = (4, 12, 36)
SEARCH_EFFORT = 2.0  # All members make the same one search, so it must be thorough.
MIN_GAIN = 1e-9  # A gain below this share of the cost may be rounding.
# Without a margin, a member stays on its task for this share of the longest trip, so that ties and
# rounding move nobody.
MATCHING_TIE = 1e-9
