--- :checkhealth racelens
local server = require('racelens.server')

local M = {}

local TIMEOUT_MS = 10000

local function check_program()
  local cmd = server.config().cmd
  local missing = server.missing_program()
  if missing then
    vim.health.error('Cannot run ' .. missing, server.INSTALL_ADVICE)
  elseif type(cmd) == 'table' and cmd[2] == 'lsp' then
    local program = vim.fn.exepath(assert(cmd[1]))
    local result = vim.system({ program, '--version' }, { text = true }):wait(TIMEOUT_MS)
    local version = (result.stdout or ''):match('^racelens %S+')
    if version then
      vim.health.ok(('%s at %s'):format(version, program))
    else
      vim.health.error(program .. ' does not answer --version as racelens does', server.INSTALL_ADVICE)
    end
  else
    vim.health.info('Custom cmd: ' .. vim.inspect(cmd))
  end
end

local function check_enabled()
  -- Neovim 0.11.0 has no way to ask.
  if not vim.lsp.is_enabled then
    return
  elseif vim.lsp.is_enabled('racelens') then
    vim.health.ok('Enabled')
  else
    vim.health.warn('Not enabled', "Add vim.lsp.enable('racelens') to your configuration")
  end
end

---@param client vim.lsp.Client
local function check_workspace(client)
  vim.health.start('Workspace ' .. (client.root_dir or 'without a root'))
  -- The request has no parameters, which Neovim's types do not allow for.
  ---@diagnostic disable-next-line: param-type-mismatch
  local reply = client:request_sync('racelens/status', nil, TIMEOUT_MS, 0)
  ---@type racelens.Status?
  local status = reply and server.without_nulls(reply.result)
  if not status then
    vim.health.error('The server does not answer', 'Its log is ' .. vim.lsp.log.get_filename())
    return
  end
  if #status.traces == 0 then
    vim.health.warn('No trace', 'Run :Racelens record, or use :Racelens trace {file}')
  else
    vim.health.ok('Result: ' .. status.summary)
  end
  if status.recording and status.recording.state == 'failed' then
    vim.health.error(status.recording.message)
  end
  for _, spot in ipairs(status.blindSpots) do
    vim.health.warn(spot.message, spot.remedy ~= '' and { spot.remedy } or {})
  end
  for _, trace in ipairs(status.traces) do
    vim.health.info(('%s: %s'):format(trace.name, trace.state))
  end
  for _, problem in ipairs(status.errors) do
    vim.health.error(problem.message)
  end
end

function M.check()
  vim.health.start('Set-up')
  if vim.fn.has('nvim-0.11') == 0 then
    vim.health.error('racelens needs Neovim 0.11 or later')
    return
  end
  check_program()
  check_enabled()
  local clients = vim.lsp.get_clients({ name = 'racelens' })
  if #clients == 0 then
    vim.health.info('No server is running. One starts when you open a C, C++ or Java file')
  end
  for _, client in ipairs(clients) do
    check_workspace(client)
  end
end

return M
