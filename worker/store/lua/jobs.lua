-- What a gateway asks of the store. Each command is one atomic step.

local STAGING_SECONDS = 600
local PUBLIC_FIELDS = {
  'format', 'kind', 'state', 'done', 'total', 'chunks', 'chunks_done', 'expected_seconds',
  'busy_seconds', 'created_at', 'started_at', 'finished_at', 'expires_at', 'error', 'sequence',
}

local function describe(ref)
  local values = redis.call('HMGET', job_key(ref), unpack(PUBLIC_FIELDS))
  if not values[1] then return false end
  local _, id = split_ref(ref)
  local job = {id = id}
  for place, name in ipairs(PUBLIC_FIELDS) do job[name] = values[place] or nil end
  return cjson.encode(job)
end

local function unfinished_count()
  return redis.call('ZCARD', state_key('queued')) + redis.call('ZCARD', state_key('running'))
end

-- Inputs arrive before their job, a chunk at a time, and expire unless the job follows.
function commands.stage(ref, chunk, input)
  redis.call('HSET', inputs_key(ref), chunk, input)
  redis.call('EXPIRE', inputs_key(ref), STAGING_SECONDS)
end

local function refusal(owner, idempotency, fingerprint, most_jobs)
  local earlier_id = redis.call('GET', idempotency_key(owner, idempotency))
  local earlier = earlier_id and owner .. ':' .. earlier_id
  if earlier and field(earlier, 'fingerprint') then
    return {field(earlier, 'fingerprint') == fingerprint and 'exists' or 'conflict', describe(earlier)}
  end
  if unfinished_count() >= tonumber(most_jobs) then return {'full', false} end
end

function commands.create(ref, idempotency, fingerprint, most_jobs, ...)
  local owner, id = split_ref(ref)
  -- The client sends a command again when its connection breaks before the reply.
  if field(ref, 'state') then return {'exists', describe(ref)} end
  local refused = refusal(owner, idempotency, fingerprint, most_jobs)
  if refused then
    redis.call('UNLINK', inputs_key(ref))
    return refused
  end
  local sequence = redis.call('INCR', SEQUENCE)
  redis.call('HSET', job_key(ref),
    'format', FORMAT, 'idempotency', idempotency, 'fingerprint', fingerprint, 'sequence', sequence,
    'created_at', now, 'done', 0, 'next_chunk', 0, 'chunks_done', 0, 'busy_seconds', 0, ...)
  redis.call('PERSIST', inputs_key(ref))
  redis.call('SET', idempotency_key(owner, idempotency), id)
  redis.call('ZADD', owner_key(owner), sequence, id)
  set_state(ref, 'queued')
  schedule(ref)
  unlist_expired()
  return {'created', describe(ref)}
end

commands.get = describe

function commands.contents(ref)
  return {describe(ref), field(ref, 'spec'), field(ref, 'tally')}
end

function commands.finished_chunks(ref)
  return {describe(ref), redis.call('HKEYS', outputs_key(ref))}
end

function commands.output(ref, chunk)
  return redis.call('HGET', outputs_key(ref), chunk)
end

function commands.page(owner, before, count)
  local jobs, wanted = {}, tonumber(count)
  while #jobs < wanted do
    local next_job = redis.call('ZRANGE', owner_key(owner), '(' .. before, 0,
      'BYSCORE', 'REV', 'LIMIT', 0, 1, 'WITHSCORES')
    if #next_job == 0 then break end
    jobs[#jobs + 1] = describe(owner .. ':' .. next_job[1]) or nil
    before = next_job[2]
  end
  return jobs
end

function commands.cancel(ref)
  if is_unfinished(ref) then finish(ref, 'cancelled') end
  return describe(ref)
end

function commands.delete(ref)
  local job = describe(ref)
  if job then
    drop_work(ref)
    unlist(ref, field(ref, 'state'))
    redis.call('UNLINK', idempotency_key(split_ref(ref), field(ref, 'idempotency')))
    redis.call('UNLINK', job_key(ref), outputs_key(ref))
  end
  return job
end

function commands.status()
  local status = {
    workers = redis.call('ZCOUNT', WORKERS, now, '+inf'), waiting_chunks = 0, jobs = {}, ended = {},
  }
  for _, state in ipairs({'queued', 'running', unpack(FINAL_STATES)}) do
    status.jobs[state] = redis.call('ZCOUNT', state_key(state), now, '+inf')
  end
  for _, state in ipairs(FINAL_STATES) do
    status.ended[state] = tonumber(redis.call('HGET', ENDED, state) or 0)
  end
  for _, ref in ipairs(redis.call('ZRANGE', READY, 0, -1)) do
    local fresh = (field(ref, 'chunks') or 0) - (field(ref, 'next_chunk') or 0)
    status.waiting_chunks = status.waiting_chunks + fresh + redis.call('ZCARD', lost_key(ref))
  end
  return cjson.encode(status)
end
