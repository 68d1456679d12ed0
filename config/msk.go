package config

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"regexp"
	"time"

	"github.com/aws/aws-msk-iam-sasl-signer-go/signer"
	"github.com/aws/aws-sdk-go-v2/aws"
	awsconfig "github.com/aws/aws-sdk-go-v2/config"
	"github.com/aws/smithy-go"
	"github.com/aws/smithy-go/logging"
	"github.com/segmentio/kafka-go/sasl"
)

const awsRegion = "INTRAVAL_AWS_REGION"

var (
	legalRegion = regexp.MustCompile(`^[a-z]+(-[a-z]+)+-\d+$`)
	mskBroker   = regexp.MustCompile(`\.kafka(?:-serverless)?\.([a-z0-9-]+)\.amazonaws\.com(?:\.cn)?:\d+$`)
)

// loadMSK logs in as AWS's clients for languages other than Java do: by OAUTHBEARER, with a signed URL for a token.
func loadMSK(brokers []string) (sasl.Mechanism, error) {
	// The cluster's region comes before the one that this process runs in.
	region := os.Getenv(awsRegion)
	for _, broker := range brokers {
		if match := mskBroker.FindStringSubmatch(broker); match != nil {
			region = cmp.Or(region, match[1])
		}
	}
	if region = cmp.Or(region, os.Getenv("AWS_REGION"), os.Getenv("AWS_DEFAULT_REGION")); !legalRegion.MatchString(region) {
		return nil, fmt.Errorf("AWS_MSK_IAM needs the cluster's region, such as eu-west-2, in %s or AWS_REGION; found %q", awsRegion, region)
	}
	return bearer{
		tokens: &tokenCache{
			origin: "AWS's credential chain (AWS_ROLE_ARN, AWS_PROFILE, AWS_ACCESS_KEY_ID)",
			fetch:  func(ctx context.Context) (token, error) { return signForMSK(ctx, region) },
		},
		suspects: fmt.Sprintf("an AWS identity that may not kafka-cluster:Connect, a wrong clock, or a region other than %s (%s)", region, awsRegion),
	}, nil
}

// signForMSK goes through the chain afresh, so that rotated files take effect.
func signForMSK(ctx context.Context, region string) (token, error) {
	settings, err := awsconfig.LoadDefaultConfig(ctx, awsconfig.WithRegion(region), awsconfig.WithLogger(logging.Nop{}))
	if err != nil {
		return token{}, awsFault("its configuration cannot be loaded", err)
	}
	keys, err := settings.Credentials.Retrieve(ctx)
	if err != nil {
		return token{}, awsFault("it found no credentials", err)
	}
	value, expiryMillis, err := signer.GenerateAuthTokenFromCredentialsProvider(ctx, region,
		aws.CredentialsProviderFunc(func(context.Context) (aws.Credentials, error) { return keys, nil }))
	if err != nil {
		return token{}, awsFault("its credentials cannot sign", err)
	}
	// A signature is good for no longer than its keys, which the signer does not reckon with.
	expiry := time.UnixMilli(expiryMillis)
	if keys.CanExpire && keys.Expires.Before(expiry) {
		expiry = keys.Expires
	}
	return token{value, expiry}, nil
}

var plainErrorCode = regexp.MustCompile(`^([A-Z]+[a-z]+){1,6}$`)

// awsFault keeps only the safe parts of the SDK's error, which may quote a server's answer or all that a credential_process printed.
func awsFault(what string, err error) error {
	if refusal, isRefusal := errors.AsType[smithy.APIError](err); isRefusal && plainErrorCode.MatchString(refusal.ErrorCode()) {
		return fmt.Errorf("%s: AWS answered %s", what, refusal.ErrorCode())
	}
	if failure, isMissing := errors.AsType[awsconfig.SharedConfigProfileNotExistError](err); isMissing {
		return fmt.Errorf("%s: there is no profile %q", what, failure.Profile)
	}
	if failure, isFile := errors.AsType[*os.PathError](err); isFile {
		return fmt.Errorf("%s: a file cannot be read: %w", what, failure.Err)
	}
	if failure, isNetwork := errors.AsType[*net.OpError](err); isNetwork {
		return fmt.Errorf("%s: %w", what, failure)
	}
	return errors.New(what)
}
