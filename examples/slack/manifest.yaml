# For https://api.slack.com/apps: Create New App, From a manifest. See docs/connectors/notes.md.
display_information:
  name: Sitrep
  description: Posts a brief of each incident, and takes your decisions on it
features:
  bot_user:
    display_name: Sitrep
oauth_config:
  scopes:
    bot:
      - chat:write # post and edit its own messages
      - channels:history # find its own message after a crash; for a private channel, groups:history
      - app_mentions:read # follow-up questions
settings:
  # Without Socket Mode: set this to false, and fill in both request URLs.
  socket_mode_enabled: true
  event_subscriptions:
    # request_url: https://sitrep.example.com/slack/events
    bot_events:
      - app_mention
  interactivity:
    is_enabled: true
    # request_url: https://sitrep.example.com/slack/events
  org_deploy_enabled: false
  token_rotation_enabled: false
